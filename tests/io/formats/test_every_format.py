"""What holds for every format. A new one joins by a sample in ``format_samples``."""

import contextlib
import gzip
from collections.abc import Mapping

import pytest

import sleeptransform as st
from sleeptransform.io.formats.core.file import File
from sleeptransform.io.formats.core.format import all_formats
from sleeptransform.io.options import ReadOptions
from tests.io.format_samples import all_samples
from tests.io.samples import damaged

pytestmark = pytest.mark.filterwarnings("ignore::sleeptransform.DataWarning")

SAMPLES = all_samples()
each_format = pytest.mark.parametrize("kind", all_formats(), ids=lambda kind: kind.name)
each_sample = pytest.mark.parametrize(
    "sample", SAMPLES, ids=lambda each: f"{each.module.__name__.split('.')[-1]}-{each.file_name}"
)


@each_format
def test_it_has_a_sample(kind):
    assert any(sample.module.FORMAT is kind for sample in SAMPLES)


@each_format
def test_it_has_a_line_of_its_own_in_the_manual(kind):
    assert [each.name for each in all_formats()].count(kind.name) == 1
    assert kind.name.strip()
    assert isinstance(kind.gives, tuple)
    assert kind.gives
    assert not {"|", "\n"} & set(kind.name + kind.notes)


@each_sample
def test_no_earlier_format_claims_it(sample, tmp_path):
    file = File(sample.write_to(tmp_path), ReadOptions.of(sample.options))
    assert next(each.name for each in all_formats() if each.recognises(file)) == (
        sample.module.FORMAT.name
    )


@each_sample
def test_it_reads_the_same_gzipped(sample, tmp_path):
    path = sample.write_to(tmp_path)
    recording = st.read_recording(path, **sample.options)
    assert set(sample.gives) <= set(recording)
    if isinstance(sample.gives, Mapping):
        assert {name: recording[name] for name in sample.gives} == sample.gives
    packed = path.with_name(f"{path.name}.gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()
    assert st.read_recording(packed, **sample.options) == recording


@pytest.mark.slow
@each_sample
def test_damage_gives_a_result_or_our_own_error(sample, tmp_path):
    path = sample.write_to(tmp_path)
    for changed in damaged(path.read_bytes(), 15, 60):
        path.write_bytes(changed)
        with contextlib.suppress(st.SleepTransformError):
            assert len(st.read_recording(path, **sample.options)) > 0

from . import datasets as datasets
from . import plotting as plotting
from .base import Extractor as Extractor
from .base import Feature as Feature
from .base import RowExtractor as RowExtractor
from .base import RowStep as RowStep
from .base import Step as Step
from .batch.extraction import extract_features as extract_features
from .cycles.auto import AutoCycleDetector as AutoCycleDetector
from .cycles.detector import CycleDetector as CycleDetector
from .errors import DataError as DataError
from .errors import DataWarning as DataWarning
from .errors import ParameterError as ParameterError
from .errors import Problem as Problem
from .errors import SleepTransformError as SleepTransformError
from .errors import collect_problems as collect_problems
from .features.hypnogram.cycle_features import CycleFeatures as CycleFeatures
from .features.hypnogram.event_index import EventIndex as EventIndex
from .features.hypnogram.lempel_ziv import LempelZivComplexity as LempelZivComplexity
from .features.hypnogram.macro_architecture import MacroArchitecture as MacroArchitecture
from .features.hypnogram.markov import MarkovTransitions as MarkovTransitions
from .features.hypnogram.nightly_stages import NightlyStages as NightlyStages
from .features.oximetry.hypoxic_burden import HypoxicBurden as HypoxicBurden
from .features.oximetry.hypoxic_burden import hypoxic_burden_curve as hypoxic_burden_curve
from .features.oximetry.hypoxic_burden import hypoxic_burden_events as hypoxic_burden_events
from .features.oximetry.summary import Oximetry as Oximetry
from .features.oximetry.weighted_hypoxemia import WeightedHypoxemiaIndex as WeightedHypoxemiaIndex
from .features.oximetry.weighted_hypoxemia import hypoxemia_events as hypoxemia_events
from .features.wearable.activity.daily_activity import DailyActivity as DailyActivity
from .features.wearable.activity.daily_steps import DailySteps as DailySteps
from .features.wearable.activity.light_exposure import LightExposure as LightExposure
from .features.wearable.activity.physical_activity import PhysicalActivity as PhysicalActivity
from .features.wearable.non_wear_time import NonWearTime as NonWearTime
from .features.wearable.rhythm.cosinor import Cosinor as Cosinor
from .features.wearable.rhythm.detrended_fluctuation import (
    DetrendedFluctuation as DetrendedFluctuation,
)
from .features.wearable.rhythm.extended_cosinor import ExtendedCosinor as ExtendedCosinor
from .features.wearable.rhythm.phase_angle import PhaseAngle as PhaseAngle
from .features.wearable.rhythm.rest_activity import RestActivity as RestActivity
from .features.wearable.rhythm.singular_spectrum import SingularSpectrum as SingularSpectrum
from .features.wearable.rhythm.transition_probability import (
    RestActivityTransitions as RestActivityTransitions,
)
from .features.wearable.sleep.fragmentation import FragmentationIndex as FragmentationIndex
from .features.wearable.sleep.phase_deviation import (
    CompositePhaseDeviation as CompositePhaseDeviation,
)
from .features.wearable.sleep.regularity import SleepRegularity as SleepRegularity
from .features.wearable.sleep.social_jet_lag import SocialJetLag as SocialJetLag
from .features.wearable.sleep.time_in_bed import TimeInBed as TimeInBed
from .features.wearable.sleep.timing import SleepTiming as SleepTiming
from .features.wearable.sleep.timing import nightly_sleep as nightly_sleep
from .filters.chains import CopyColumn as CopyColumn
from .filters.chains import make_simplifier as make_simplifier
from .filters.chains import make_smoother as make_smoother
from .filters.chains import share_changed as share_changed
from .filters.merge_short_bouts import MergeShortBouts as MergeShortBouts
from .filters.simplifying import Four2Three as Four2Three
from .filters.simplifying import OneInThree as OneInThree
from .filters.simplifying import ReplaceMovement as ReplaceMovement
from .filters.simplifying import Two2One as Two2One
from .filters.smoothing import GetOnePoint as GetOnePoint
from .filters.smoothing import GetOnePointF as GetOnePointF
from .filters.smoothing import GetThreePoints as GetThreePoints
from .filters.smoothing import GetTwoPoints as GetTwoPoints
from .filters.smoothing import GetTwoPointsF as GetTwoPointsF
from .filters.trim_wake import TrimWake as TrimWake
from .io.cohort.clinical_table import read_table as read_table
from .io.cohort.folders import read_cohort as read_cohort
from .io.cohort.psg_lab import read_psg_lab as read_psg_lab
from .io.cohort.seapipe import read_seapipe as read_seapipe
from .io.read import read_events as read_events
from .io.read import read_hypnogram as read_hypnogram
from .io.read import read_recording as read_recording
from .io.read import read_signal as read_signal
from .io.tables.join import join_clinical as join_clinical
from .io.write import write_table as write_table
from .labellers.activity import ActivitySleepLabeller as ActivitySleepLabeller
from .labellers.angle import AngleSleepLabeller as AngleSleepLabeller
from .labellers.auto import AutoSleepLabeller as AutoSleepLabeller
from .labellers.diary import DiarySleepLabeller as DiarySleepLabeller
from .labellers.heart_rate import HeartRateSleepLabeller as HeartRateSleepLabeller
from .labellers.heart_rate_cv import HeartRateSleepLabellerCV as HeartRateSleepLabellerCV
from .labellers.in_bed import InBedSleepLabeller as InBedSleepLabeller
from .labellers.learned import LearnedSleepLabeller as LearnedSleepLabeller
from .labellers.rest import RestSleepLabeller as RestSleepLabeller
from .outcomes.models.evaluate import evaluate_outcome as evaluate_outcome
from .outcomes.models.pipeline import make_outcome_model as make_outcome_model
from .outcomes.models.result import OutcomeEvaluation as OutcomeEvaluation
from .outcomes.stats.change import change_from_baseline as change_from_baseline
from .outcomes.stats.compare import compare_visits as compare_visits
from .outcomes.stats.correlation import correlate as correlate
from .outcomes.stats.describe import describe_cohort as describe_cohort
from .outcomes.stats.visits import model_visits as model_visits
from .preprocessing.acceleration_epochs import AccelerationEpochs as AccelerationEpochs
from .preprocessing.auto_non_wear import AutoNonWear as AutoNonWear
from .preprocessing.choi import MaskNonWear as MaskNonWear
from .preprocessing.crop_to_wear import CropToWear as CropToWear
from .preprocessing.enmo_as_activity import EnmoAsActivity as EnmoAsActivity
from .preprocessing.off_wrist import MaskOffWrist as MaskOffWrist
from .recordings import Events as Events
from .recordings import Hypnogram as Hypnogram
from .recordings import Signal as Signal
from .report import write_report as write_report
from .report.results import StudyResults as StudyResults
from .scoring import agreement as agreement
from .scoring import cycle_agreement as cycle_agreement
from .scoring import make_agreement_scorer as make_agreement_scorer
from .scoring.consensus import consensus as consensus
from .standard.dictionary import feature_dictionary as feature_dictionary
from .standard.sleep_features import SleepFeatures as SleepFeatures
from .standard.splitting import split_recordings as split_recordings
from .standard.where_possible import WherePossible as WherePossible
from .study.assembly import read_study as read_study
from .study.running import run_study as run_study

__version__: str

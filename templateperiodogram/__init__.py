"""An exact, fast periodogram for signals of known shape."""

from importlib.metadata import version as _version

from ._periodogram.fit import TemplateFit
from ._periodogram.multiband import TemplatePeriodogramMultiband
from ._periodogram.single import TemplatePeriodogram
from ._templates.library import load_templates, save_templates
from ._templates.multiband import MultibandTemplate
from ._templates.reduction import reduce_templates
from ._templates.template import Template

__version__ = _version(__name__)

__all__ = [
    "MultibandTemplate",
    "Template",
    "TemplateFit",
    "TemplatePeriodogram",
    "TemplatePeriodogramMultiband",
    "load_templates",
    "reduce_templates",
    "save_templates",
]

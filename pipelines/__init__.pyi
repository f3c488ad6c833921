from .api import compare as compare
from .api import import_onnx as import_onnx
from .api import run as run
from .api import sample as sample
from .api import simulate as simulate
from .api import train as train
from .notebook.results import StudyResults as StudyResults

from .champion import promote as promote
from .errors import RegistryError as RegistryError
from .lookup import Version as Version
from .lookup import list_versions as list_versions
from .lookup import load as load
from .model import RegisteredModel as RegisteredModel
from .store import Store as Store

"""Optional dependencies, imported when a plugin is used rather than when it is found."""

from importlib import import_module

from segd.model.errors import ConfigError


def require(*modules: str, extra: str) -> None:
    """Raise ConfigError, with the command that installs segd's `extra`, unless these modules import."""
    try:
        for module in modules:
            import_module(module)
    except ImportError as error:
        raise ConfigError(f"{error}; install it with: pip install 'segd[{extra}]'") from None

"""The brine temperature for decades ahead, and the borehole length that keeps it within its limits.

`twin.outlook` is both this package, whose import paths are public, and the function of that name. So it can be called.
"""

import sys
from types import ModuleType
from typing import Any


class _CallablePackage(ModuleType):
    @property
    def __wrapped__(self) -> Any:
        """The function, which gives `inspect.signature` its arguments."""
        from twin.outlook.outlook import outlook

        return outlook

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__wrapped__(*arguments, **options)


sys.modules[__name__].__class__ = _CallablePackage

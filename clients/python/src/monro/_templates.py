"""The client's calls that manage templates."""

from collections.abc import Sequence

from . import _decode
from ._estimators import EstimatorCalls, pages
from ._spec import Spec, spec_message
from ._times import Duration, duration_field
from .errors import NotFoundError
from .results import Estimator, Template


class TemplateCalls(EstimatorCalls):
    def create_template(self, pattern: str, spec: Spec, *, max_estimators: int | None = None,
                        idle_expiry: Duration | None = None, validate_only: bool = False) -> Template:
        """Have the daemon create estimators on demand. The same pattern and spec again sets the cap and the expiry."""
        return _decode.template(self._connection.call(
            "CreateTemplate", pattern=pattern, spec=spec_message(spec), max_estimators=max_estimators,
            idle_expiry=duration_field(idle_expiry, "the idle expiry"), validate_only=validate_only))

    def list_templates(self, prefix: str = "") -> Sequence[Template]:
        """Return those whose patterns begin with prefix, in order of pattern."""
        listed = pages(self._connection, "ListTemplates", prefix)
        return [_decode.template(found) for page in listed for found in page.templates]

    def describe(self, name: str) -> Estimator:
        """Get a name that may not exist yet. If a template would create it, its incarnation is 0."""
        try:
            return self.get(name)
        except NotFoundError:
            # The count is not needed, and this prefix leaves the daemon the least to count.
            matches = self._connection.call("ListTemplates", name=name, count_prefix=name).templates
            if not matches:
                raise
        template = _decode.template(matches[0])
        return Estimator(name=name, spec=template.spec, incarnation=0, width=template.width, create_time=None,
                         warnings=template.warnings, frozen=False, template=template.pattern)

    def delete_template(self, pattern: str) -> None:
        """Remove a template. Its estimators stay. If the first answer is lost, the retry raises NotFoundError."""
        self._connection.call("DeleteTemplate", pattern=pattern)

"""What the forms share."""

from typing import Any, ClassVar, Self

from sklearn.base import clone

from ..families.base import Family, OnCheckpoint, Rows, Space, held_out_arguments


class Form(Family):
    """An estimator that turns its rows into others, and has `estimator` learn those. It takes the logarithms itself."""

    allowed: ClassVar[Space] = {}
    estimator: Family

    @property
    def learner(self) -> Family:
        return self.estimator.learner

    def choice(self) -> dict[str, str]:
        """What tells this form from its rivals, among the settings."""
        raise NotImplementedError

    def settings(self) -> dict[str, Any]:
        return self.estimator.settings() | self.choice() | {"log_outputs": self.log_outputs}

    def with_settings(self, **changes: Any) -> Self:
        log_outputs = changes.pop("log_outputs", self.log_outputs)
        return clone(self).set_params(estimator=self.estimator.with_settings(**changes), log_outputs=log_outputs)

    def sweeps(self, rows: int, inputs: int) -> dict[str, list[Any]]:
        part = self.parts_["inner"]
        return part.sweeps(part.n_rows_, part.n_features_in_)

    def _new_part(self) -> Family:
        return clone(self.estimator)

    def _fit_part(self, training: Rows, weights: Any, validation: Rows | None, on_checkpoint: OnCheckpoint) -> None:
        self.parts_["inner"] = self._new_part().fit(
            *training, weights, on_checkpoint=on_checkpoint, **held_out_arguments(validation)
        )

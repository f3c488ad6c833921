"""Who made a run, and from which commit."""

import getpass
import subprocess
from contextlib import suppress
from pathlib import Path

_GIT_S = 10


def origin_tags(folder: Path | None) -> dict[str, str]:
    """The user, and the commit of the repository that the study's `folder` lies in, if it is in one."""
    tags = {}
    with suppress(OSError, KeyError):  # a container's user may have no name
        tags["mlflow.user"] = getpass.getuser()
    if folder is not None and (commit := _git(folder, "rev-parse", "--verify", "--quiet", "HEAD")):
        tags["mlflow.source.git.commit"] = commit
        if branch := _git(folder, "branch", "--show-current"):
            tags["mlflow.source.git.branch"] = branch
        tags["mlflow.source.git.dirty"] = str(bool(_git(folder, "status", "--porcelain", "-uno"))).lower()
    return tags


def _git(folder: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-c", "core.fsmonitor=false", *arguments]
    try:
        return subprocess.run(
            command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace", timeout=_GIT_S, check=True
        ).stdout.strip()
    except (OSError, subprocess.SubprocessError):
        return ""

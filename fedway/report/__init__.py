"""report.html: one file that works offline, for a run, a study or a rare-event estimate."""

from pathlib import Path

from federation.errors import InputError
from fedway.folders import read_json
from fedway.report.page import write_page
from fedway.report.run_page import run_page
from fedway.report.stored_run import StoredRun

__all__ = ["write_report"]


def write_report(folder: Path, run: StoredRun | None = None) -> Path:
    """From the folder alone, or from a run that is still in memory. Nothing that the folder names is run."""
    try:
        if (folder / "rare.json").exists():
            from fedway.report.rare_page import rare_page
            from fedway.results.estimate import FORMAT

            return write_page(
                rare_page(read_json(folder / "rare.json", FORMAT, "rare-event estimate")), folder
            )
        if (folder / "study.json").exists():
            from fedway.report.study_page import study_page

            return write_page(study_page(folder), folder)
        return write_page(run_page(run or StoredRun(folder)), folder)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        cause = f"its results are not as Fedway wrote them ({type(error).__name__}: {error})"
        raise InputError(str(folder), cause, "Make them again.") from error
    except OSError as error:
        raise InputError(
            str(folder), f"the report cannot be written ({error.strerror})", "Copy the folder."
        ) from None

"""An invented extract put through the checks alone, with no valuation."""

from dataclasses import replace

from fundline.checks.member_limits import implausible_members
from fundline.checks.members import members_table
from fundline.pipelines.intake import Intake
from fundline.pipelines.readers.frames import read_frame
from fundline.pipelines.schemes.conventions import unstated_conventions
from fundline.pipelines.schemes.demography import DemographicTables
from fundline.pipelines.schemes.folder import SchemeFolder
from support.members import AT, frame
from support.schemes import write_scheme


def quick_judge(measurements, limits):
    """Gives the verdicts that Great Expectations would, without the seconds that it takes to start."""
    return [measurements.with_row_index().filter(limit.is_breached)["index"].to_list() for limit in limits]


class CheckedExtract:
    def __init__(self, folder, benefits, members, at=AT, amounts=None, lives=None, **settings):
        """`lives` replaces fields of the demographic assumptions."""
        self.folder = SchemeFolder(write_scheme(folder, benefits, **settings), Intake())
        self.assumptions = self.folder.assumptions
        self.benefits = self.assumptions.benefits
        self.at = at
        self.frame = read_frame("members", frame(members), members_table(self.benefits, at), amounts).frame
        demography = DemographicTables(self.folder).demographic_basis(self.assumptions).demography
        self.demography = replace(demography, **(lives or {}))

    def findings(self):
        return implausible_members(self.frame, self.at, self.benefits, self.demography, quick_judge)

    def rows(self, check):
        return sorted(row for finding in self.findings() if finding.check == check for row in finding.rows)

    def conventions(self):
        warnings = unstated_conventions(self.assumptions, self.frame, self.at, self.demography)
        assert len({warning.check for warning in warnings}) == len(warnings)
        return {warning.check: warning for warning in warnings}

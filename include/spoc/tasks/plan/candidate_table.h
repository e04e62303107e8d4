#pragma once

#include "spoc/tasks/plan/actuator_settings.h"

namespace spoc {

/// Collective. The rows of the table that Actuators/Candidates names. With a column t, rows with
/// one name, or with none and one place, give that actuator's power at several times. With a column
/// case, only the rows of one case are read. The rows of a zone become one candidate, unless they
/// have powers.
std::vector<Candidate> read_candidates(const Communicator& comm, const ActuatorSettings& settings,
                                       const ProblemSettings& problem, const CaseSettings& cases,
                                       bool is_simulation, Remarks& remarks);

/// The mean power of a candidate's schedule in a time step.
double scheduled_power(const Candidate& candidate, const TimeSettings& time, int step);

}  // namespace spoc

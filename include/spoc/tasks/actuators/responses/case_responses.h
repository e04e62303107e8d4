#pragma once

#include <deque>

#include "spoc/tasks/actuators/responses/responses.h"

namespace spoc {

/// The responses of one actuator, by operating case
using Effect = ResponseList;
using EffectList = std::vector<Effect>;

/// The responses of several actuators in one case.
ResponseList responses_in(std::size_t c, const EffectList& effects);

/// The `Responses` of all operating cases. Those that respond alike share their solves and their
/// memory. All members are collective, and mean what they do for one case.
class CaseResponses {
 public:
  void add(std::unique_ptr<LinearModel> model, Intervals intervals, double tolerance,
           std::size_t expected);

  std::size_t size() const { return cases_.size(); }
  const Responses& operator[](std::size_t c) const { return cases_[c]; }

  const Communicator& comm() const { return cases_[0].comm(); }
  bool has_state_limits() const;
  bool is_by_sensor() const;
  bool has_factor() const { return size() == 1 && cases_[0].has_factor(); }
  double bytes_for(std::size_t count) const;
  double seconds_for(std::size_t count, double n_unknowns) const;
  double accuracy() const { return cases_[0].accuracy(); }
  bool sharpen();
  bool is_sharp() const { return cases_[0].is_sharp(); }
  int cycles() const;

  EffectList of(const std::vector<Footprint>& footprints);

 private:
  std::deque<Responses> cases_;
  /// By case, the first that responds like it
  std::vector<std::size_t> leaders_;
};

}  // namespace spoc

#pragma once

#include <cstdint>
#include <vector>

namespace spoc {

/// The papers' beta and rho, without unit.
struct PmmPenalties {
  /// On the constraints.
  double constraint;
  /// The inverse weight of the proximal term.
  double proximal;
};

/// The subproblems of a proximal method of multipliers around a centre, which the object holds.
class PmmSequence {
 public:
  virtual ~PmmSequence() = default;
  /// Poses the subproblem for these penalties.
  virtual void begin(const PmmPenalties& penalties) = 0;

  struct Step {
    /// Whether a further step would be of no use.
    bool is_last;
    bool is_solved;
    /// Whether the linear system was solved as far as was asked.
    bool is_accurate = true;
  };
  /// One semismooth Newton step with its line search.
  virtual Step newton_step(bool is_first) = 0;

  enum class Judgement : std::uint8_t { go_on, has_run_away, is_finished };
  /// Hands the present point to the optimality check. `planned` are the next penalties.
  virtual Judgement judge(bool is_solved, const PmmPenalties& planned) = 0;
  /// Makes the present point the centre.
  virtual void move_centre() = 0;
};

/// How the penalties change after a subproblem.
struct PmmSchedule {
  struct Growth {
    int most_steps;
    double factor;
  };

  int max_newton_steps = 0;
  /// The first entry that covers the number of accurate steps applies, and otherwise `slow_growth`.
  std::vector<Growth> fast_growths;
  double slow_growth = 1;
  /// For a subproblem that was not solved, and is tried again.
  double shrinkage = 1;
  PmmPenalties least{};
  PmmPenalties largest{};
};

/// Algorithm PD-PMM of Pougkakiotis and Gondzio with Algorithm SSN inside, until the check ends it.
void run_proximal_multipliers(PmmSequence& sequence, const PmmSchedule& schedule,
                              PmmPenalties penalties);

}  // namespace spoc

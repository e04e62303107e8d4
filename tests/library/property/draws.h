#pragma once

#include <fmt/format.h>

#include <cmath>
#include <random>

#include "support.h"

#include "spoc/base/error.h"

namespace spoc::test {

/// Random choices that are the same with every standard library.
class Dice {
 public:
  explicit Dice(unsigned seed) : generator_(seed) {}

  double uniform(double low = 0, double high = 1) {
    return low + (high - low) * static_cast<double>(generator_()) / 4294967296.0;
  }
  bool chance(double probability) { return uniform() < probability; }
  double decades(double low, double high) { return std::pow(10, uniform(low, high)); }
  std::string pick(const Keys& options) { return options[generator_() % options.size()]; }

 private:
  std::mt19937 generator_;
};

/// What the draws of a test gave. A false verdict fails the test; a missing one is counted.
struct Tally {
  int draws = 0;
  int false_verdicts = 0;
  int without_verdict = 0;
  int infeasible = 0;
  /// Runs whose error a gap of 0 would not have covered.
  int gaps_needed = 0;

  void expect(bool is_true, const std::string& claim) {
    false_verdicts += is_true ? 0 : 1;
    EXPECT_TRUE(is_true) << claim;
  }

  void note_no_verdict(const std::string& details) {
    ++without_verdict;
    if (Communicator().is_root()) fmt::print("draw {} has no verdict: {}\n", draws + 1, details);
  }

  /// Calls `body(seed, tally)` for the seeds that the environment asks for.
  template <class Body>
  static Tally of(unsigned default_draws, Body body) {
    const unsigned first = number_from_environment("SPOC_FIRST_SEED", 1);
    const unsigned count = number_from_environment("SPOC_RANDOM_DRAWS", default_draws);
    Tally tally;
    for (unsigned seed = first; seed < first + count; ++seed, ++tally.draws) {
      SCOPED_TRACE(fmt::format("seed {}", seed));

      try {
        body(seed, tally);
      } catch (const RunError& error) {
        tally.note_no_verdict(error.what());
      }
    }
    if (Communicator().is_root())
      fmt::print(
          "{} draws: {} false verdicts, {} without one, {} proved infeasible, {} gaps needed\n",
          tally.draws, tally.false_verdicts, tally.without_verdict, tally.infeasible,
          tally.gaps_needed);
    // Making no claim must not be the way to pass.
    EXPECT_LE(tally.without_verdict, tally.draws / 25);
    return tally;
  }
};

}  // namespace spoc::test

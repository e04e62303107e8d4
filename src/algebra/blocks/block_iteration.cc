// BiCGStab for each lane of a block. Belos keeps the vectors of a block apart, and so would lose
// what the lanes gain.
#include "spoc/algebra/blocks/block_cycle.h"
#include "spoc/base/watchdog.h"

namespace spoc {
namespace {

SPOC_VECTORIZED Lanes own_products(LocalIndex n, const LaneField& a, const LaneField& b) {
  Lanes sums{};
  for (LocalIndex i = 0; i < n; ++i)
    for (int c = 0; c < Lanes::count; ++c) sums[c] += a[i][c] * b[i][c];
  return sums;
}

/// y = keep y + factors x, lane by lane
SPOC_VECTORIZED void mix_lanes(LocalIndex n, Lanes keep, LaneField& y, Lanes factors,
                               const LaneField& x) {
  for (LocalIndex i = 0; i < n; ++i) {
    const Lanes added = x[i];
    for (int c = 0; c < Lanes::count; ++c) y[i][c] = keep[c] * y[i][c] + factors[c] * added[c];
  }
}

/// A lane that is empty, or solved exactly, has 0 over 0.
Lanes lane_ratios(const Lanes& above, const Lanes& below) {
  Lanes ratios{};
  for (int c = 0; c < Lanes::count; ++c) ratios[c] = below[c] == 0 ? 0 : above[c] / below[c];
  return ratios;
}

/// On the left-preconditioned system, whose residual is close to the error.
class LaneIteration {
 public:
  LaneIteration(BlockCycle& cycle, const Layout& layout)
      : x(cycle.zeros()),
        cycle_(cycle),
        layout_(layout),
        rows_(x),
        residual_(x),
        shadow_(x),
        direction_(x),
        image_(x),
        second_image_(x) {
    ones_.fill(1);
  }

  /// From the right-hand side in x
  bool run(double accuracy) {
    constexpr int most_iterations = 100;
    rows_ = x;
    std::fill(x.begin(), x.end(), Lanes{});
    ++cycles;
    cycle_.apply(rows_, residual_);
    shadow_ = direction_ = residual_;
    Lanes rho = dot(shadow_, residual_);
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      Watchdog::check("block of responses, cycle", cycles);
      multiply(direction_, image_);
      const Lanes alpha = lane_ratios(rho, dot(shadow_, image_));
      if (advance(alpha, direction_, image_, accuracy)) return true;

      multiply(residual_, second_image_);
      const Lanes omega =
          lane_ratios(dot(second_image_, residual_), dot(second_image_, second_image_));
      if (advance(omega, residual_, second_image_, accuracy)) return true;

      const Lanes before = std::exchange(rho, dot(shadow_, residual_));
      const Lanes beta = lane_ratios(lane_ratios(rho, before), lane_ratios(omega, alpha));
      add(-1, omega, image_, direction_);
      mix_lanes(layout_.n_owned(), beta, direction_, ones_, residual_);
    }
    return false;
  }

  LaneField x;
  int cycles = 0;

 private:
  Lanes dot(const LaneField& a, const LaneField& b) const {
    Lanes sums = own_products(layout_.n_owned(), a, b);
    layout_.comm().sum_in_place(sums.data(), sums.size());
    return sums;
  }

  void add(double sign, Lanes factors, const LaneField& v, LaneField& sum) const {
    for (double& factor : factors) factor *= sign;
    mix_lanes(layout_.n_owned(), ones_, sum, factors, v);
  }

  void multiply(LaneField& v, LaneField& image) {
    ++cycles;
    cycle_.multiply(v, rows_);
    cycle_.apply(rows_, image);
  }

  /// Returns true if all lanes are solved.
  bool advance(const Lanes& lengths, const LaneField& direction, const LaneField& image,
               double accuracy) {
    add(1, lengths, direction, x);
    add(-1, lengths, image, residual_);
    const Lanes errors = dot(residual_, residual_);
    const Lanes sizes = dot(x, x);
    for (int c = 0; c < Lanes::count; ++c)
      if (!(errors[c] <= accuracy * accuracy * sizes[c])) return false;
    return true;
  }

  BlockCycle& cycle_;
  const Layout& layout_;
  Lanes ones_{};
  LaneField rows_;
  LaneField residual_;
  LaneField shadow_;
  LaneField direction_;
  LaneField image_;
  LaneField second_image_;
};

}  // namespace

std::optional<int> solve_by_cycles(BlockCycle& cycle, Vector& block, double accuracy) {
  LaneIteration iteration(cycle, block.layout());
  for (int first = 0; first < block.steps(); first += Lanes::count) {
    const int width = std::min(Lanes::count, block.steps() - first);
    for (LocalIndex i = 0; i < block.n_owned(); ++i)
      for (int c = 0; c < Lanes::count; ++c)
        iteration.x[i][c] = c < width ? block.step(first + c)[i] : 0;
    if (!iteration.run(accuracy)) return std::nullopt;
    for (LocalIndex i = 0; i < block.n_owned(); ++i)
      for (int c = 0; c < width; ++c) block.step(first + c)[i] = iteration.x[i][c];
  }
  return iteration.cycles;
}

}  // namespace spoc

#include "spoc/algebra/linear/step_products.h"

#include <algorithm>
#include <functional>

#include "spoc/algebra/linear/packets.h"
#include "spoc/algebra/linear/sparse_matrix.h"

namespace spoc {
namespace {

/// Odd lines of the cache, so that the steps of a row do not share one set of it
constexpr std::size_t result_stride = RowBlock::capacity + 8;

/// For a block of single rows
SPOC_VECTORIZED void multiply_lines(const SparseMatrix& matrix, const RowBlock& block,
                                    const double* lines, std::ptrdiff_t width, double* results) {
  const RunPattern& pattern = matrix.pattern();
  for (std::size_t r = block.first_run, row = 0; r < block.end_run; ++r, ++row) {
    const RunPattern::Run& run = pattern.runs()[r];
    const LocalIndex* const offsets = pattern.offsets(run);
    const double* const values = matrix.stencil(r);
    const LocalIndex n_entries = matrix.is_zero(r) ? 0 : run.width;
    for_packet_groups(width, [&](std::ptrdiff_t first, auto count) {
      constexpr std::ptrdiff_t n = decltype(count)::value;
      Packet sums[n] = {};  // NOLINT(*-c-arrays): std::array would drop the vector attribute
      const double* const own = lines + run.first * width + first;
      for (LocalIndex k = 0; k < n_entries; ++k) {
        const double* const x = own + offsets[k] * width;
#pragma GCC unroll 5
        for (std::ptrdiff_t g = 0; g < n; ++g) sums[g] += values[k] * *packet_at(x + 4 * g);
      }
#pragma GCC unroll 20
      for (std::ptrdiff_t j = 0; j < 4 * n; ++j)
        results[(first + j) * result_stride + row] = sums[j / 4][j % 4];
    });
  }
}

}  // namespace

StepProducts::StepProducts(std::initializer_list<const Vector*> inputs) {
  for (const Vector* vector : inputs)
    if (vector != nullptr && !vector->empty() && vector->steps() >= fewest_steps)
      inputs_.push_back({vector});
}

std::ptrdiff_t StepProducts::Input::width() const { return padded_to_packets(vector->steps()); }

void StepProducts::Input::load(LocalIndex first, LocalIndex end) {
  constexpr LocalIndex tile = 32;
  const std::size_t stride = width();
  for (LocalIndex start = first; start < end; start += tile)
    for (int step = 0; step < width(); ++step) {
      const double* const values = vector->step(std::min(step, vector->steps() - 1));
      for (LocalIndex i = start; i < std::min(end, start + tile); ++i)
        lines[i * stride + step] = values[i];
    }
}

void StepProducts::take_ghosts() {
  has_ghosts_ = true;
  for (Input& input : inputs_)
    if (!input.lines.empty()) input.load(input.vector->n_owned(), input.vector->layout().n_local());
}

const double* StepProducts::rows(const SparseMatrix& matrix, const RowBlock& block,
                                 const double* x) {
  const auto input = std::find_if(inputs_.begin(), inputs_.end(), [x](const Input& one) {
    return !std::less<>()(x, one.vector->step(0)) &&
           !std::less<>()(one.vector->step(one.vector->steps() - 1), x);
  });
  if (input == inputs_.end()) return nullptr;
  const Vector& vector = *input->vector;
  const auto step = static_cast<int>((x - vector.step(0)) / vector.offset(1));
  const auto result = std::find_if(results_.begin(), results_.end(), [&](const Result& one) {
    return one.matrix == &matrix && one.input == &*input;
  });
  if (result == results_.end()) {
    results_.push_back({&matrix, &*input, step});
    return nullptr;
  }
  if (result->values.empty() && step == result->first_step) return nullptr;

  if (input->lines.empty()) {
    input->lines = Vector::uninitialized(vector.shared_layout(), static_cast<int>(input->width()));
    input->load(0, has_ghosts_ ? vector.layout().n_local() : vector.n_owned());
  }
  if (result->first_row != block.first) {
    result->first_row = block.first;
    result->values.resize(input->width() * result_stride);
    multiply_lines(matrix, block, input->lines.step(0), input->width(), result->values.data());
  }
  return result->values.data() + step * result_stride;
}

}  // namespace spoc

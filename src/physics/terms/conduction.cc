// -div(K grad y), for a symmetric and positive definite K.
#include <fmt/format.h>

#include "spoc/physics/terms/term_keys.h"

namespace spoc {
namespace {

/// Sylvester's criterion, on the tensor scaled to a unit diagonal.
bool is_positive_definite(const Tensor& k) {
  const auto scaled = [&](int i, int j) {
    return k[i][j] == 0 ? 0 : k[i][j] / (std::sqrt(k[i][i]) * std::sqrt(k[j][j]));
  };
  const double xy = scaled(0, 1);
  const double xz = scaled(0, 2);
  const double yz = scaled(1, 2);
  constexpr double rounding = 1e-15;
  return 1 - xy * xy > rounding && 1 + 2 * xy * xz * yz - xy * xy - xz * xz - yz * yz > rounding;
}

struct Conduction {
  /// One, one per dimension, or all row by row.
  std::vector<Field> entries;
  int dimension;

  bool is_scalar() const { return entries.size() == 1; }
  bool is_full() const { return static_cast<int>(entries.size()) > dimension; }

  void operator()(const Site& site, LocalForm& form) const {
    Tensor k = diagonal_at(site);
    for (int i = 0; is_full() && i < dimension; ++i)
      for (int j = 0; j < i; ++j) set_pair(site, i, j, k);
    for (int i = 0; i < dimension; ++i)
      for (int j = 0; j < dimension; ++j) form.diffusion[i][j] += k[i][j];
  }

  Tensor diagonal_at(const Site& site) const {
    Tensor k{};
    for (int d = 0; d < dimension; ++d) {
      const Field& entry = entries[is_scalar() ? 0 : is_full() ? d * (dimension + 1) : d];
      k[d][d] = d > 0 && is_scalar() ? k[0][0] : site.value_of(entry);
      if (site.is_checked && k[d][d] <= 0)
        entry.reject(site.place, site.time,
                     is_scalar() ? "diffusion must be > 0 everywhere"
                                 : "the tensor must be positive definite, with a diagonal > 0");
    }
    return k;
  }

  void set_pair(const Site& site, int i, int j, Tensor& k) const {
    // Mirrored entries may be two formulas for one number.
    constexpr double allowed_asymmetry = 1e-9;
    const Field& entry = entries[i * dimension + j];
    k[i][j] = k[j][i] = site.value_of(entry);
    if (!site.is_checked) return;
    const double mirrored = site.value_of(entries[j * dimension + i]);
    if (std::abs(k[i][j] - mirrored) > allowed_asymmetry * std::sqrt(k[i][i] * k[j][j]))
      entry.reject(site.place, site.time,
                   fmt::format("the tensor must be symmetric, and entry ({}, {}) is {:g}", j + 1,
                               i + 1, mirrored));
    if (!is_positive_definite(k))
      entry.reject(site.place, site.time,
                   fmt::format("with this entry ({}, {}) the tensor is not positive definite",
                               i + 1, j + 1));
  }
};

Term read_conduction(const Parameter& key, const Scope& scope, int dimension) {
  const Conduction conduction{compile_components(key.text, scope, key.origin()), dimension};
  const auto count = static_cast<int>(conduction.entries.size());
  if (count != 1 && count != dimension && count != dimension * dimension)
    key.reject(fmt::format("it needs 1, {} or {} expressions, separated by ';'", dimension,
                           dimension * dimension));
  return {"Diffusion", "", Term::diffusion | (conduction.is_scalar() ? 0U : Term::anisotropy),
          conduction.entries, conduction};
}

}  // namespace

CellTermKey conduction_key() {
  return {{"Diffusion",
           "K in capacity dy/dt - div(K grad y) + w . grad y + c y = u + f, such as a thermal "
           "conductivity. It must be symmetric and positive definite.",
           {"Conductivity", "Thermal conductivity", "Heat conductivity", "Diffusivity",
            "Diffusion coefficient", "Permeability", "K", "Lambda"}},
          "1",
          "one expression, one per dimension, or all entries of a tensor, separated by ';'",
          read_conduction};
}

}  // namespace spoc

// -div(K grad y), for a symmetric and positive definite K.
#include <fmt/format.h>

#include "spoc/base/text.h"
#include "spoc/physics/terms/term_keys.h"

namespace spoc {
namespace {

/// Mirrored entries may be two formulas for one number.
constexpr double allowed_asymmetry = 1e-9;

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

/// Adds K(state) less its stand-in.
struct ConductionLaw : Conduction {
  void operator()(const Site& site, double state, Remainder& remainder) const {
    Tensor k{};
    for (int e = 0; e < static_cast<int>(entries.size()); ++e) {
      const Field& entry = entries[e];
      const Jet value = entry.finite_at(site.place, site.time, state);
      const double change = value.value - entry(site.place, site.time);
      const int row = is_full() ? e / dimension : e;
      const int column = is_full() ? e % dimension : e;
      if (row == column && value.value <= 0)
        entry.reject(site.place, site.time, state, "diffusion must be > 0 everywhere");
      for (int d = 0; d < (is_scalar() ? dimension : 1); ++d) {
        k[row + d][column + d] = value.value;
        remainder.diffusion[row + d][column + d] += change;
        remainder.diffusion_slope[row + d][column + d] += value.slope;
      }
    }
    if (is_full() && !(is_positive_definite(k) && is_symmetric(k)))
      entries[1].reject(site.place, site.time, state,
                        "with this entry (1, 2) the tensor is not symmetric and positive definite");
  }

  static bool is_symmetric(const Tensor& k) {
    const auto differ = [&](int i, int j) {
      return std::abs(k[i][j] - k[j][i]) > allowed_asymmetry * std::sqrt(k[i][i] * k[j][j]);
    };
    return !differ(0, 1) && !differ(0, 2) && !differ(1, 2);
  }
};

Term read_conduction(const Parameter& key, const Scope& scope, int dimension) {
  Conduction conduction{{}, dimension};
  for (const std::string& part : split(key.text, ';'))
    conduction.entries.push_back(compile_law(part, scope, key.origin()));
  const auto count = static_cast<int>(conduction.entries.size());
  if (count != 1 && count != dimension && count != dimension * dimension)
    key.reject(fmt::format("it needs 1, {} or {} expressions, separated by ';'", dimension,
                           dimension * dimension));
  Term term{"Diffusion", "", Term::diffusion | (conduction.is_scalar() ? 0U : Term::anisotropy),
            conduction.entries, conduction};
  for (const Field& entry : conduction.entries)
    if (entry.law != nullptr) term.law = {Term::diffusion, ConductionLaw{conduction}};
  return term;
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

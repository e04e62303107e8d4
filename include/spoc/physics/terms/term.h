#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "spoc/base/config/field.h"

namespace spoc {

using Tensor = std::array<Point, 3>;

inline Point operator*(const Tensor& tensor, const Point& v) {
  Point product{};
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < 3; ++j) product[i] += tensor[i][j] * v[j];
  return product;
}

/// The left-hand side of the equation at one point,
///     capacity dy/dt - div(flux) + loss = source,
/// as the derivatives of flux and loss in the state. On a face, what enters is source - loss.
struct LocalForm {
  Tensor diffusion{};
  Point wind{};
  double reaction = 0;
  double capacity = 0;

  Point flux(const Point& gradient) const { return diffusion * gradient; }
  double loss(double value, const Point& gradient) const {
    return reaction * value + wind[0] * gradient[0] + wind[1] * gradient[1] + wind[2] * gradient[2];
  }
};

/// What terms that follow the state have at one point, beyond their stand-ins in the LocalForm.
struct Remainder {
  /// Of the diffusion, and its derivative in the state
  Tensor diffusion{};
  Tensor diffusion_slope{};
  /// Less the source
  Jet loss;
  double capacity = 0;
};

/// Where and when a term is read.
struct Site {
  Point place{};
  double time = 0;
  /// Then a bad value is an InputError on this rank alone. Difference quotients also read a little
  /// outside the domain, where no value need be valid.
  bool is_checked = true;

  double value_of(const Field& field) const {
    return is_checked ? field.finite_at(place, time) : field(place, time);
  }
};

/// One term of the equation, in cells or on faces. Matrices, loads, balance, error indicators and
/// derived data all follow from its members.
struct Term {
  /// The members of LocalForm, as bits. A diffusion that is no multiple of the identity has
  /// `anisotropy` too.
  enum Part : unsigned {
    diffusion = 1,
    anisotropy = 2,
    wind = 4,
    reaction = 8,
    capacity = 16,
    steady_parts = diffusion | anisotropy | wind | reaction,
    all_parts = steady_parts | capacity
  };
  using Adder = std::function<void(const Site&, LocalForm&)>;

  /// How a term follows the state. A value that is not valid is a StateFault on this rank alone.
  struct Law {
    /// Which of `diffusion`, `reaction` (for the loss) and `capacity` it adds to
    unsigned parts = 0;
    std::function<void(const Site&, double state, Remainder&)> add_to = {};
    /// For a capacity: the integral of its remainder from one state to another
    std::function<double(const Site&, double from, double to)> stored = {};
    /// Then a node loses what its own value gives, over its share of the cell or face.
    bool is_lumped = false;
  };

  /// The last part of its key's path. A material's term replaces the equation's one of that key.
  std::string key;
  /// The entry of the balance that gets its source and its loss. A flux needs none, and on faces
  /// that of the boundary serves.
  std::string account = {};
  /// What `add_to` changes, and the fields that it reads.
  unsigned parts = 0;
  std::vector<Field> coefficients = {};
  Adder add_to = {};
  /// What it gives where the state is 0.
  std::optional<Field> source = {};
  /// It has no parts in a linear term.
  Law law = {};

  LocalForm form_at(const Site& site) const {
    LocalForm form;
    if (parts != 0) add_to(site, form);
    return form;
  }
};

/// For a loss of `coefficient` (state - ambient), whose stand-in is in the term's LocalForm and
/// source; nothing if the coefficient does not follow the state.
Term::Law law_of_exchange(const Field& coefficient, const Field& ambient, bool may_be_negative);

/// The terms in one kind of cell, or on one kind of face.
class Terms {
 public:
  using List = std::vector<std::shared_ptr<const Term>>;

  /// In place of the term with the same key, if there is one.
  void set(Term term);
  /// The same for all terms of `others`.
  void set_all(const Terms& others);

  const List& list() const { return list_; }
  bool empty() const { return list_.empty(); }
  /// Null if there is none.
  const Term* find(const std::string& key) const;

  /// The sum of the terms that have any of these parts.
  LocalForm form_at(const Site& site, unsigned parts = Term::steady_parts) const;
  bool has(unsigned parts) const;
  /// Whether a term's law has any of them.
  bool follows_state(unsigned parts = Term::all_parts) const;
  std::vector<const Field*> coefficients(unsigned parts) const;
  bool varies_in_space(unsigned parts) const;
  bool varies_in_time(unsigned parts) const;
  /// The sum of the sources.
  const Field& source() const { return source_; }

 private:
  void replace(const std::shared_ptr<const Term>& term);

  List list_;
  Field source_ = Field::constant(0);
};

}  // namespace spoc

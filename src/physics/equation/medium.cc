#include "spoc/physics/equation/medium.h"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

constexpr const char* material_kind = "Material";

std::vector<Field> read_components(const Parameter& key, const Scope& scope) {
  std::vector<Field> fields;
  for (const std::string& part : split(key.text, ';'))
    fields.push_back(compile_expression(part, scope, key.origin()));
  return fields;
}

void read_diffusion(const Parameter& key, const Scope& scope, int dimension, Medium& medium) {
  medium.diffusion = {read_components(key, scope), dimension};
  const std::vector<Field>& entries = medium.diffusion.entries;
  const auto count = static_cast<int>(entries.size());
  if (count != 1 && count != dimension && count != dimension * dimension)
    key.reject(fmt::format("it needs 1, {} or {} expressions, separated by ';'", dimension,
                           dimension * dimension));
  if (std::all_of(entries.begin(), entries.end(), [](const Field& k) { return k.is_constant(); }))
    medium.diffusion.at({}, 0);
}

void read_capacity(const Parameter& key, const Scope& scope, int /*dimension*/, Medium& medium) {
  medium.capacity = compile_expression(key.text, scope, key.origin());
  if (medium.capacity.is_constant()) medium.capacity_at({}, 0);
}

void read_wind(const Parameter& key, const Scope& scope, int dimension, Medium& medium) {
  std::vector<Field>& wind = medium.wind = read_components(key, scope);
  if (std::all_of(wind.begin(), wind.end(), [](const Field& w) { return w.is_zero(); }))
    wind.clear();
  else if (static_cast<int>(wind.size()) != dimension)
    key.reject(fmt::format("it needs {} components separated by ';', or 0", dimension));
}

template <auto member>
void read_field(const Parameter& key, const Scope& scope, int /*dimension*/, Medium& medium) {
  medium.*member = compile_expression(key.text, scope, key.origin());
}

template <auto member>
void copy_member(const Medium& from, Medium& to) {
  to.*member = from.*member;
}

struct MediumKey {
  const char* name;
  const char* default_text;
  const char* form;
  const char* meaning;
  void (*read)(const Parameter&, const Scope&, int dimension, Medium&);
  void (*copy)(const Medium& from, Medium& to);
};

constexpr std::array medium_keys{
    MediumKey{"Diffusion", "1",
              "one expression, one per dimension, or all entries of a tensor, separated by ';'",
              "K in capacity dy/dt - div(K grad y) + w . grad y + c y = u + f, such as a thermal "
              "conductivity. It must be symmetric and positive definite.",
              read_diffusion, copy_member<&Medium::diffusion>},
    MediumKey{"Capacity", "1", "an expression",
              "The factor (> 0) of dy/dt, such as density times heat capacity.", read_capacity,
              copy_member<&Medium::capacity>},
    MediumKey{"Wind", "0", "one expression per dimension separated by ';', or 0",
              "The velocity w. For heat in a fluid, multiply it by the capacity.", read_wind,
              copy_member<&Medium::wind>},
    MediumKey{"Reaction", "0", "an expression", "The coefficient c.", read_field<&Medium::reaction>,
              copy_member<&Medium::reaction>},
    MediumKey{"Source", "0", "an expression", "The source f.", read_field<&Medium::source>,
              copy_member<&Medium::source>}};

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

std::string without_blanks(std::string text) {
  text.erase(std::remove(text.begin(), text.end(), ' '), text.end());
  return text;
}

bool agree(const Parameter& a, const Parameter& b) {
  const std::optional<double> number = parse_number(a.text);
  return without_blanks(a.text) == without_blanks(b.text) ||
         (number && number == parse_number(b.text));
}

}  // namespace

Tensor Diffusion::at(const Point& place, double time) const {
  const bool is_full = static_cast<int>(entries.size()) > dimension;
  Tensor k{};
  for (int d = 0; d < dimension; ++d) {
    const Field& entry = entries[is_scalar() ? 0 : is_full ? d * (dimension + 1) : d];
    k[d][d] = d > 0 && is_scalar() ? k[0][0] : entry.finite_at(place, time);
    if (k[d][d] <= 0)
      entry.reject(place, time,
                   is_scalar() ? "diffusion must be > 0 everywhere"
                               : "the tensor must be positive definite, with a diagonal > 0");
  }
  for (int i = 0; is_full && i < dimension; ++i)
    for (int j = 0; j < i; ++j) {
      const Field& entry = entries[i * dimension + j];
      k[i][j] = k[j][i] = entry.finite_at(place, time);
      const double mirrored = entries[j * dimension + i].finite_at(place, time);
      if (std::abs(k[i][j] - mirrored) > 1e-9 * std::sqrt(k[i][i] * k[j][j]))
        entry.reject(place, time,
                     fmt::format("the tensor must be symmetric, and entry ({}, {}) is {:g}", j + 1,
                                 i + 1, mirrored));
      if (!is_positive_definite(k))
        entry.reject(place, time,
                     fmt::format("with this entry ({}, {}) the tensor is not positive definite",
                                 i + 1, j + 1));
    }
  return k;
}

std::vector<const Field*> Medium::matrix_fields() const {
  std::vector<const Field*> fields{&capacity, &reaction};
  for (const Field& entry : diffusion.entries) fields.push_back(&entry);
  for (const Field& component : wind) fields.push_back(&component);
  return fields;
}

double Medium::capacity_at(const Point& place, double time) const {
  const double value = capacity.finite_at(place, time);
  if (value <= 0) capacity.reject(place, time, "the capacity must be > 0 everywhere");
  return value;
}

void declare_medium(Parameters& parameters, Medium& medium, const int& dimension) {
  for (const MediumKey& known : medium_keys)
    parameters.add(std::string("Equation/") + known.name, known.default_text, known.form,
                   known.meaning, [&](const Parameter& key, const Scope& scope) {
                     known.read(key, scope, dimension, medium);
                   });
}

void declare_materials(Parameters& parameters, Materials& materials, const int& dimension) {
  parameters.allow_names(material_kind);
  for (const MediumKey& known : medium_keys)
    parameters.add(
        fmt::format("{} NAME/{}", material_kind, known.name), "", "the same form, or nothing",
        fmt::format("In place of Equation/{} in the cells of the group NAME.", known.name),
        [&](const Parameter& key, const Scope& scope) {
          if (key.text.empty()) return;
          const std::size_t start = key.path.find(' ') + 1;
          Material& material =
              materials[unquoted(key.path.substr(start, key.path.rfind('/') - start))];
          material.keys[known.name] = key;
          known.read(key, scope, dimension, material.values);
        });
}

Medium with_material(Medium base, const Material& material) {
  for (const MediumKey& known : medium_keys)
    if (material.keys.count(known.name) > 0) known.copy(material.values, base);
  return base;
}

std::vector<Medium> media_by_tag(const Medium& base, const Materials& materials,
                                 const Groups& groups) {
  std::vector<Medium> media(groups.n_tags, base);
  std::map<std::pair<int, std::string>, const Parameter*> given;
  for (const auto& [name, material] : materials) {
    const Groups::Group* group = groups.find(name);
    if (group == nullptr)
      material.keys.begin()->second.reject(
          fmt::format("the mesh has no cell group '{}' for this material; its groups are: {}",
                      printable(name), groups.list()));
    for (const int tag : group->tags) {
      for (const auto& [key_name, key] : material.keys)
        if (const auto [earlier, is_new] = given.try_emplace({tag, key_name}, &key);
            !is_new && !agree(*earlier->second, key))
          key.reject(fmt::format("some cells are in two materials that disagree; the other has {}",
                                 earlier->second->origin()));
      media[tag] = with_material(std::move(media[tag]), material);
    }
  }
  return media;
}

}  // namespace spoc

#include "spoc/mesh/abaqus/contact_keywords.h"

#include <fmt/format.h>

#include "spoc/base/text.h"

namespace spoc {

bool ContactKeywords::read(Deck& deck, const std::string& prefix) {
  const std::string& keyword = deck.keyword();
  if (keyword == "tie") {
    deck.allow({"name", "adjust", "positiontolerance", "type", "norotation", "nothickness",
                "constraintratio"});
    read_pairs(deck, prefix, "");
  } else if (keyword == "contactpair") {
    read_pairs(deck, prefix, deck.required("interaction"));
  } else if (keyword == "surfaceinteraction") {
    interaction_ = deck.required("name");
  } else if (keyword == "gapconductance") {
    read_conductance(deck);
  } else {
    return false;
  }
  return true;
}

void ContactKeywords::read_pairs(Deck& deck, const std::string& prefix,
                                 const std::string& interaction) {
  while (deck.next_data()) {
    std::vector<std::string> names = deck.fields();
    for (std::string& name : names) {
      name.erase(std::remove(name.begin(), name.end(), '"'), name.end());
      if (!name.empty()) name = folded(name).insert(0, prefix);
    }
    if (names.empty()) continue;
    const bool has_second = names.size() > 1 && !names[1].empty();
    if (names[0].empty() || (!has_second && interaction.empty()))
      deck.fail(deck.title() + " needs the names of two surfaces");
    pairs_.push_back(
        {{{names[0], names[has_second ? 1 : 0]}, interaction.empty(), deck.title()}, interaction});
  }
}

void ContactKeywords::read_conductance(Deck& deck) {
  if (interaction_.empty())
    deck.fail(deck.title() + " is only read after a *SURFACE INTERACTION, for a *CONTACT PAIR");
  if (deck.has("user") || !deck.next_data() || !(deck.real(0) >= 0 && deck.real(0) < HUGE_VAL))
    deck.fail(deck.title() + " needs a table that starts with a conductance >= 0");
  // The first table of an interaction stands.
  const auto [entry, is_new] = conductances_.try_emplace(interaction_, Conductance{deck.real(0)});
  Conductance& conductance = entry->second;
  do {
    // A table over the clearance ends with a 0, where the surfaces have parted.
    conductance.varies =
        conductance.varies || (deck.real(0) != conductance.first && deck.real(0) != 0);
  } while (deck.next_data());
}

void ContactKeywords::add_to(RawMesh& mesh) const {
  for (auto [pair, interaction] : pairs_) {
    const auto found = conductances_.find(interaction);
    if (!pair.is_bonded && found == conductances_.end()) {
      mesh.notes.push_back(fmt::format(
          "the *CONTACT PAIR '{}' has no *GAP CONDUCTANCE; only Equation/Contact lets heat across",
          printable(pair.label())));
      continue;
    }
    if (!pair.is_bonded) pair.conductance = found->second.first;
    if (!pair.is_bonded && found->second.varies)
      mesh.warnings.push_back(fmt::format(
          "the *GAP CONDUCTANCE of '{}' varies with clearance, pressure or temperature; its first "
          "value, {:g}, holds throughout, unless Equation/Contact gives another",
          printable(pair.label()), pair.conductance));
    mesh.contacts.push_back(pair);
  }
}

}  // namespace spoc

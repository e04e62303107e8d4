#pragma once

#include <map>
#include <string>

#include "spoc/base/config/field.h"

namespace spoc {

/// The enclosures of a formula that muparser has accepted; empty if it has a part without any.
/// `names` are its constants and its files.
std::function<Enclosure(const Piece&)> enclosure_of_formula(
    const std::string& formula, const std::map<std::string, Field>& names);

}  // namespace spoc

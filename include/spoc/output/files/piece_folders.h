#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace spoc {

// Pieces never replace others: each set gets a new folder, and only the file that lists them is
// renamed into place. So a run that is killed leaves the last list with all its pieces. These
// functions work on one rank alone.

/// Makes `stem`-pieces-N in the directory, and returns that name. A RunError if it cannot.
std::string make_piece_folder(const std::filesystem::path& directory, const std::string& stem);

bool is_piece_folder_name(const std::string& name);

/// As the list names it: the folder, a slash, and a rank's piece of a file such as solution.vtu
std::string piece_name(const std::string& folder, const std::filesystem::path& file, int rank);

/// Removes spoc's folders whose names start so, unless a .pvtu or the checkpoint lists their
/// pieces, or they hold one of the inputs.
void remove_unlisted_pieces(const std::filesystem::path& directory, const std::string& start,
                            const std::vector<std::filesystem::path>& inputs) noexcept;

}  // namespace spoc

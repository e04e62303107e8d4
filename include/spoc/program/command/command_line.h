#pragma once

#include <string>
#include <vector>

namespace spoc {

struct CommandLine {
  std::string file;
  std::vector<std::string> assignments;
  std::string output;
  bool check = false;
  bool taylor_test = false;
  bool print_parameters = false;
  bool resume = false;
  bool quiet = false;
  bool requires_proof = false;
  /// The answer to --help, --version or a request for a table; if there is one, nothing else is to
  /// be done.
  std::string reply;

  /// An InputError for a command line that makes no sense.
  static CommandLine parse(int argc, const char* const* argv);
};

}  // namespace spoc

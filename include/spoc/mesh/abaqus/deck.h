#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>
#include "spoc/base/config/field.h"

namespace spoc {

/// Returns a file's bytes, or throws an InputError.
using FileLoader = std::function<std::string(const std::filesystem::path&)>;

/// An input file of Abaqus or CalculiX as keywords with options, each followed by lines of fields.
/// *INCLUDE and the option INPUT are followed unseen. Each fault is an InputError that names the
/// file and the line.
class Deck {
 public:
  Deck(std::string bytes, const std::filesystem::path& path, FileLoader load);

  /// Passes over the data lines that are left.
  bool next_keyword();
  /// In lower case and without blanks, like the names of options.
  const std::string& keyword() const { return keyword_.name; }
  /// "*SOLID SECTION", for messages.
  const std::string& title() const { return keyword_.title; }
  bool has(const std::string& option) const { return keyword_.options.count(option) > 0; }
  /// In lower case; empty if it is absent.
  std::string option(const std::string& name) const;
  std::string required(const std::string& name) const;
  /// Any other option is refused, since it may change the mesh.
  void allow(const std::vector<std::string>& options) const;

  bool next_data();
  /// Appends the next data line to the fields.
  bool continue_data();
  const std::vector<std::string>& fields() const { return fields_; }
  bool ends_in_comma() const { return ends_in_comma_; }
  /// A field that is blank or missing takes the default.
  double real(std::size_t field, double otherwise = 0) const;
  std::int64_t whole(std::size_t field, std::optional<std::int64_t> otherwise = {}) const;
  Point point(std::size_t first_field) const;

  double to_real(const std::string& text) const;
  std::int64_t to_whole(const std::string& text) const;
  /// Counts what the file generates or copies, and refuses too much.
  void charge(double n_items);
  [[noreturn]] void fail(const std::string& reason) const;

  const std::vector<std::filesystem::path>& included_files() const { return included_; }
  bool is_from_gmsh() const { return is_from_gmsh_; }
  bool is_from_meshio() const { return is_from_meshio_; }

  /// Numbers of nodes and elements are below it.
  static constexpr std::int64_t number_limit = std::int64_t{1} << 39;

 private:
  struct Keyword {
    std::string name;
    std::string title;
    std::map<std::string, std::string> options;
  };
  struct File {
    std::filesystem::path path;
    std::string text;
    std::vector<std::string_view> lines;
    std::size_t next = 0;
  };

  void open(std::string bytes, const std::filesystem::path& path);
  void include(const std::string& name);
  /// The next line that says something; empty at the end.
  std::string_view peek();
  std::string_view take();
  Keyword take_keyword();

  FileLoader load_;
  std::vector<std::unique_ptr<File>> open_files_;
  std::vector<std::filesystem::path> included_;
  std::size_t n_bytes_ = 0;
  double n_generated_ = 0;
  /// Of the line taken last
  std::string file_name_;
  std::size_t line_ = 0;
  Keyword keyword_;
  std::vector<std::string> fields_;
  bool ends_in_comma_ = false;
  bool is_from_gmsh_ = false;
  bool is_from_meshio_ = false;
};

}  // namespace spoc

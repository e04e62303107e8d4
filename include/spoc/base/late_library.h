#pragma once

#include <dlfcn.h>

#include <filesystem>

namespace spoc {

/// A shared library that is loaded on first use, because it would slow down every start.
class LateLibrary {
 public:
  /// By its name, or else from where the build has found it.
  explicit LateLibrary(const std::filesystem::path& path)
      : handle_(dlopen(path.filename().c_str(), RTLD_LAZY)) {
    if (handle_ == nullptr) handle_ = dlopen(path.c_str(), RTLD_LAZY);
  }

  /// Null if it or the library is missing.
  void* symbol(const char* name) const {
    return handle_ != nullptr ? dlsym(handle_, name) : nullptr;
  }

 private:
  void* handle_;
};

}  // namespace spoc

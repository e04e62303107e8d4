#pragma once

#include <memory>
#include <string_view>
#include <type_traits>
#include <vector>

#include "spoc/base/communicator.h"

namespace spoc {

/// Bytes that any rank may want at any time, without the help of the others. Beyond a small size,
/// several ranks do not each keep them: they lie in one temporary file on each host, from which a
/// rank loads the pages that it touches, up to a limit.
class DataStore {
 public:
  explicit DataStore(const Communicator& comm) : comm_(comm) {}
  ~DataStore();
  DataStore(const DataStore&) = delete;
  DataStore& operator=(const DataStore&) = delete;

  const Communicator& comm() const { return comm_; }
  std::size_t size() const { return size_; }

  /// Collective. Appends the ranks' parts in their order. An InputError if there is no room.
  void append(std::string_view part);
  /// On this rank alone
  void read(std::size_t offset, std::size_t n_bytes, char* target) const;

 private:
  void open_file();
  void write(std::string_view bytes, std::size_t offset) const;
  void forget_pages() const;
  const std::string& page(std::size_t index) const;

  Communicator comm_;
  std::size_t size_ = 0;
  /// All bytes, until there is a file
  std::string held_;
  int descriptor_ = -1;
  bool writes_file_ = false;
  mutable std::vector<std::unique_ptr<std::string>> pages_;
  mutable std::vector<std::size_t> loaded_;
};

/// An array in a DataStore.
template <class Record>
class StoredArray {
 public:
  StoredArray() = default;
  /// Collective. It has the ranks' parts in their order.
  StoredArray(const std::shared_ptr<DataStore>& store, const std::vector<Record>& part)
      : store_(store), start_(store->size()) {
    static_assert(std::is_trivially_copyable_v<Record>);
    store->append({reinterpret_cast<const char*>(part.data()), part.size() * sizeof(Record)});
    size_ = (store->size() - start_) / sizeof(Record);
  }

  std::size_t size() const { return size_; }
  void copy(std::size_t first, std::size_t count, Record* target) const {
    store_->read(start_ + first * sizeof(Record), count * sizeof(Record),
                 reinterpret_cast<char*>(target));
  }
  Record operator[](std::size_t index) const {
    Record record{};
    copy(index, 1, &record);
    return record;
  }

 private:
  std::shared_ptr<const DataStore> store_;
  std::size_t start_ = 0;
  std::size_t size_ = 0;
};

}  // namespace spoc

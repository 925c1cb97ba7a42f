#include "core/archive.hpp"

#include <stdexcept>

namespace revoada {

static_assert(sizeof(size_t) == 8 && sizeof(Score) == 16, "fields are 64-bit words");

Archive Archive::section(const std::string& name) const {
  Archive inner = *this;
  inner.prefix_ += name + ".";
  return inner;
}

void Archive::require(bool holds, const std::string& name) const {
  if (!holds) throw std::invalid_argument("the saved '" + prefix_ + name + "' does not fit");
}

size_t Archive::saved_size(const std::string& name) const {
  const auto entry = fields_.find(prefix_ + name);
  require(entry != fields_.end(), name);
  return entry->second.size();
}

void Archive::words(const std::string& name, void* data, size_t count) {
  if (loading()) require(saved_size(name) == count, name);
  std::vector<std::uint64_t>& saved = fields_[prefix_ + name];
  saved.resize(count);
  if (count == 0) return;
  if (loading()) {
    std::memcpy(data, saved.data(), count * sizeof(std::uint64_t));
  } else {
    std::memcpy(saved.data(), data, count * sizeof(std::uint64_t));
  }
}

void Archive::field(const std::string& name, double& value) { words(name, &value, 1); }

void Archive::field(const std::string& name, size_t& value) { words(name, &value, 1); }

void Archive::field(const std::string& name, bool& value) {
  size_t word = value;
  field(name, word);
  value = word != 0;
}

void Archive::field(const std::string& name, Score& value) { field(name, std::span(&value, 1)); }

void Archive::field(const std::string& name, std::span<double> values) {
  words(name, values.data(), values.size());
}

void Archive::field(const std::string& name, std::span<std::uint64_t> values) {
  words(name, values.data(), values.size());
}

void Archive::field(const std::string& name, std::span<Score> values) {
  words(name, values.data(), 2 * values.size());
  for (const Score& score : values) require(score.violation >= 0.0, name);
}

void Archive::field(const std::string& name, Matrix& matrix) {
  const size_t columns = matrix.columns();
  std::vector<double> flat(matrix.rows() * columns);
  for (size_t i = 0; i < matrix.rows(); ++i) {
    std::copy_n(matrix[i], columns, flat.data() + i * columns);
  }
  field(name, flat);
  for (size_t i = 0; i < matrix.rows(); ++i) {
    std::copy_n(flat.data() + i * columns, columns, matrix[i]);
  }
}

void Archive::list(const std::string& name, std::vector<double>& values) {
  if (loading()) values.resize(saved_size(name));
  field(name, values);
}

void Archive::list(const std::string& name, std::vector<Score>& values) {
  if (loading()) values.resize(saved_size(name) / 2);
  field(name, values);
}

void Archive::list(const std::string& name, Matrix& matrix) {
  if (loading()) matrix.resize(saved_size(name) / matrix.columns());
  field(name, matrix);
}

void Archive::index(const std::string& name, size_t& value, size_t limit) {
  field(name, value);
  require(value < limit, name);
}

void Archive::indices(const std::string& name, std::vector<size_t>& values, size_t limit) {
  if (loading()) values.resize(saved_size(name));
  words(name, values.data(), values.size());
  for (size_t value : values) require(value < limit, name);
}

}  // namespace revoada

// Named options, validated in Python and read once when a method, source or objective is made.
#pragma once

#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

#include "core/matrix.hpp"

namespace revoada {

inline std::uint32_t index_below(double number, size_t limit) {
  if (!(number >= 0.0 && number < static_cast<double>(limit)))
    throw std::invalid_argument("the settings are malformed");
  return static_cast<std::uint32_t>(number);
}

class Settings {
 public:
  using Value = std::variant<double, std::string, std::vector<double>>;

  void set(const std::string& name, Value value) { values_[name] = std::move(value); }
  bool has(const std::string& name) const { return values_.contains(name); }

  double number(const std::string& name) const { return get<double>(name); }
  size_t count(const std::string& name) const { return static_cast<size_t>(number(name)); }
  bool flag(const std::string& name) const { return number(name) != 0.0; }
  const std::string& text(const std::string& name) const { return get<std::string>(name); }
  const std::vector<double>& numbers(const std::string& name) const {
    return get<std::vector<double>>(name);
  }
  double number_or(const std::string& name, double fallback) const {
    return has(name) ? number(name) : fallback;
  }

  // The enumerator at the place in `names` where the option's text stands.
  template <class Enum>
  Enum choice(const std::string& name, std::initializer_list<const char*> names) const {
    int position = 0;
    for (const char* candidate : names) {
      if (text(name) == candidate) return static_cast<Enum>(position);
      ++position;
    }
    throw std::invalid_argument("unknown " + name + " '" + text(name) + "'");
  }

  // A flat list of numbers, as rows of `columns`.
  Matrix matrix(const std::string& name, size_t columns) const {
    const std::vector<double>& flat = numbers(name);
    Matrix result(flat.size() / columns, columns);
    for (size_t i = 0; i < result.rows(); ++i) result.set_row(i, &flat[i * columns]);
    return result;
  }

 private:
  template <class T>
  const T& get(const std::string& name) const {
    const auto entry = values_.find(name);
    const T* value = entry == values_.end() ? nullptr : std::get_if<T>(&entry->second);
    if (!value) throw std::invalid_argument("the setting '" + name + "' is missing or mistyped");
    return *value;
  }

  std::map<std::string, Value> values_;
};

}  // namespace revoada

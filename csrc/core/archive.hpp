// Saves or restores state as named fields. A class lists its fields once, for both directions.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "core/matrix.hpp"
#include "core/score.hpp"

namespace revoada {

class Archive {
 public:
  using Fields = std::map<std::string, std::vector<std::uint64_t>>;
  enum class Mode { save, load };

  Archive(Fields& fields, Mode mode) : fields_(fields), mode_(mode) {}

  bool loading() const { return mode_ == Mode::load; }
  Archive section(const std::string& name) const;

  // Whether a field is missing from what is being loaded.
  bool lacks(const std::string& name) const {
    return loading() && !fields_.contains(prefix_ + name);
  }

  // These keep their size, which the saved field must match.
  void field(const std::string& name, double& value);
  void field(const std::string& name, bool& value);
  void field(const std::string& name, size_t& value);
  void field(const std::string& name, Score& value);
  void field(const std::string& name, std::span<double> values);
  void field(const std::string& name, std::span<std::uint64_t> values);
  void field(const std::string& name, std::span<Score> values);
  void field(const std::string& name, Matrix& matrix);

  // These take their size from the saved field.
  void list(const std::string& name, std::vector<double>& values);
  void list(const std::string& name, std::vector<Score>& values);
  void list(const std::string& name, Matrix& matrix);

  // Loaded state comes from a file, so whatever will serve as an index or a size is checked.
  void index(const std::string& name, size_t& value, size_t limit);
  void indices(const std::string& name, std::vector<size_t>& values, size_t limit);
  void require(bool holds, const std::string& name) const;

 private:
  void words(const std::string& name, void* data, size_t count);
  size_t saved_size(const std::string& name) const;

  Fields& fields_;
  Mode mode_;
  std::string prefix_;
};

}  // namespace revoada

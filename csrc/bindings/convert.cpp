#include "bindings/bindings.hpp"

namespace revoada::bindings {

Settings to_settings(const py::dict& values) {
  Settings settings;
  for (const auto& [key, value] : values) {
    if (value.is_none()) continue;
    const auto name = key.cast<std::string>();
    if (py::isinstance<py::str>(value)) {
      settings.set(name, value.cast<std::string>());
    } else if (py::isinstance<py::float_>(value) || py::isinstance<py::int_>(value)) {
      settings.set(name, value.cast<double>());
    } else {
      const auto array =
          Array::check_(value) ? py::reinterpret_borrow<Array>(value) : value.cast<Array>();
      settings.set(name, std::vector<double>(array.data(), array.data() + array.size()));
    }
  }
  return settings;
}

Matrix to_matrix(const Array& rows) {
  if (rows.ndim() != 2) throw py::value_error("expected one point per row");
  Matrix matrix(static_cast<size_t>(rows.shape(0)), static_cast<size_t>(rows.shape(1)));
  for (size_t i = 0; i < matrix.rows(); ++i) matrix.set_row(i, rows.data() + i * matrix.columns());
  return matrix;
}

Array to_array(Rows rows) {
  Array array({rows.count, rows.columns});
  double* out = array.mutable_data();
  for (size_t i = 0; i < rows.count; ++i) out = std::copy_n(rows[i], rows.columns, out);
  return array;
}

Array to_array(std::span<const double> values) {
  Array array(static_cast<py::ssize_t>(values.size()));
  std::copy(values.begin(), values.end(), array.mutable_data());
  return array;
}

SavedFields saved_by(const std::function<void(Archive)>& archive) {
  Archive::Fields fields;
  archive({fields, Archive::Mode::save});
  SavedFields state;
  for (const auto& [name, words] : fields)
    state[name] = Words(static_cast<py::ssize_t>(words.size()), words.data());
  return state;
}

void restore_by(const std::function<void(Archive)>& archive, const SavedFields& state) {
  Archive::Fields fields;
  for (const auto& [name, words] : state)
    fields[name].assign(words.data(), words.data() + words.size());
  archive({fields, Archive::Mode::load});
}

}  // namespace revoada::bindings

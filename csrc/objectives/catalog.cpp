#include "objectives/catalog.hpp"

namespace revoada::REVOADA_ISA {

std::unique_ptr<Objective> make_objective(const std::string& name, const Settings& settings) {
  if (name == "formula") return make_formula(settings);
  if (name == "narmax") return make_narmax(settings);
  if (name == "protein") return make_protein(settings);
  if (name == "test_problem") return make_test_problem(settings);
  throw std::invalid_argument("unknown objective kernel '" + name + "'");
}

}  // namespace revoada::REVOADA_ISA

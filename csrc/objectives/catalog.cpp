#include "objectives/catalog.hpp"

namespace revoada::REVOADA_ISA {

std::unique_ptr<Objective> make_objective(const std::string& name, const Settings& settings) {
  if (name == "control") return make_control(settings);
  if (name == "formula") return make_formula(settings);
  if (name == "front_problem") return make_front_problem(settings);
  if (name == "narmax") return make_narmax(settings);
  if (name == "ode") return make_ode(settings);
  if (name == "perceptron") return make_perceptron(settings);
  if (name == "protein") return make_protein(settings);
  if (name == "sequence") return make_sequence(settings);
  if (name == "test_problem") return make_test_problem(settings);
  throw std::invalid_argument("unknown objective kernel '" + name + "'");
}

std::unique_ptr<Mapping> make_mapping(const std::string& name, const Settings& settings) {
  if (name == "formula") return make_formula_mapping(settings);
  if (name == "perceptron") return make_perceptron_mapping(settings);
  if (name == "plant") return make_plant_mapping(settings);
  throw std::invalid_argument("unknown mapping '" + name + "'");
}

}  // namespace revoada::REVOADA_ISA

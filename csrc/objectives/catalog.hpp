// The native objectives. Each file defines its make_ function; catalog.cpp gives it a name.
#pragma once

#include <memory>

#include "core/mapping.hpp"
#include "core/settings.hpp"
#include "run/objective.hpp"

namespace revoada::REVOADA_ISA {

using MakeObjective = std::unique_ptr<Objective>(const Settings&);
using MakeMapping = std::unique_ptr<Mapping>(const Settings&);

MakeObjective make_control, make_formula, make_front_problem, make_narmax, make_ode,
    make_perceptron, make_protein, make_sequence, make_test_problem;
MakeMapping make_formula_mapping, make_perceptron_mapping, make_plant_mapping;

std::unique_ptr<Objective> make_objective(const std::string& name, const Settings& settings);
std::unique_ptr<Mapping> make_mapping(const std::string& name, const Settings& settings);

}  // namespace revoada::REVOADA_ISA

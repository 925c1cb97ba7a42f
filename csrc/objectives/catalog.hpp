// The native objectives. Each file defines its make_ function; catalog.cpp gives it a name.
#pragma once

#include <memory>

#include "core/mapping.hpp"
#include "core/settings.hpp"
#include "run/objective.hpp"

namespace revoada::REVOADA_ISA {

using MakeObjective = std::unique_ptr<Objective>(const Settings&);

MakeObjective make_formula, make_narmax, make_protein, make_test_problem;
std::unique_ptr<Mapping> make_formula_mapping(const Settings&);

std::unique_ptr<Objective> make_objective(const std::string& name, const Settings& settings);

}  // namespace revoada::REVOADA_ISA

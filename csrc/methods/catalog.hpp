// The methods. Each file defines its make_ function; catalog.cpp gives it a name.
#pragma once

#include "run/method.hpp"

namespace revoada::REVOADA_ISA {

MakeMethod make_cmaes, make_lshade, make_portfolio, make_noisy_portfolio, make_cuckoo,
    make_differential_evolution, make_gaussian_sine_cosine, make_genetic, make_grey_wolf, make_jde,
    make_nsga2, make_nsga3, make_pareto_portfolio, make_particle_swarm, make_quantum_binary,
    make_quantum_real, make_sine_cosine;

std::unique_ptr<Method> make_method(const std::string& name, const Setup& setup);

}  // namespace revoada::REVOADA_ISA

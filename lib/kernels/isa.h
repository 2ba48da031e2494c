// Which vector instructions the kernels use. They are chosen at run time.
#pragma once

#include <string>
#include <vector>

namespace twofaced {

// The instruction sets that this build and this processor have, best first.
std::vector<std::string> instruction_sets();

std::string instruction_set();

// For tests and benchmarks. Precondition: no kernel is running.
void set_instruction_set(const std::string& name);

} // namespace twofaced

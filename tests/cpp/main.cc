// Runs every test once on each instruction set that this machine has.
#include "kernels/isa.h"

#include <gtest/gtest.h>

#include <iostream>

int main(int argc, char** argv)
{
    testing::InitGoogleTest(&argc, argv);
    int failures = 0;
    for (const std::string& name : twofaced::instruction_sets()) {
        twofaced::set_instruction_set(name);
        std::cout << "Instruction set: " << twofaced::instruction_set() << std::endl;
        failures += twofaced::instruction_set() != name;
        failures += RUN_ALL_TESTS();
    }
    return failures != 0;
}

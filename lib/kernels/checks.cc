#include "kernels/checks.h"

namespace twofaced {

int check_int(const char* name, int value, int least, int most, const char* advice)
{
    if (value < least || value > most)
        refuse(name, " must be from ", least, " to ", most, ", got ", value, ".", advice);
    return value;
}

Bits start_word(int order, const Bits& word, int max_order)
{
    check_int("order", order, 1, max_order);
    if (word.empty())
        return Bits(order, 0);
    if (word.size() != size_t(order))
        refuse("word must have order = ", order, " bits, got ", word.size(), ".");
    if (const int largest = *std::max_element(word.begin(), word.end()); largest > 1)
        refuse("word must hold only 0 and 1, got ", largest, ".");
    return word;
}

double check_p(double p)
{
    if (!(p > 0.5 && p < 1))
        refuse("p is the probability of a 0 and must be above 0.5 and below 1, got ", p,
               ". For 5% ones, pass p=0.95.");
    return p;
}

double check_crossover(double crossover)
{
    if (!(crossover >= 0 && crossover <= 0.5))
        refuse("crossover, the probability that a bit is flipped, must be from 0 to 0.5, got ",
               crossover, ".");
    return crossover;
}

} // namespace twofaced

#pragma once

#ifdef __SSE__
#include <xmmintrin.h>
#endif

namespace twofaced {

// While it lives, this thread rounds denormal results to zero. Sure bits produce many, and some x86
// processors take a hundred cycles for each. ARM64 handles them at full speed.
class FlushDenormals
{
#ifdef __SSE__
public:
    FlushDenormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
    ~FlushDenormals() { _mm_setcsr(saved_); }

private:
    unsigned saved_;
#endif
};

} // namespace twofaced

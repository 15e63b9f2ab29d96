/* What the microwave kernel takes. A part of upwell.h. */

typedef struct upwell_microwave upwell_microwave;

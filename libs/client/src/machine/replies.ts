import { is, NAME, SET_NAME } from '@sealpost/protocol';

const team = is.having({ from: is.integer(1), entries: is.array(is.string) });

export const isEnrolReply = is.having({ name: is.matching(NAME), team });

export const isDeliveryReply = is.having({
  team,
  sets: is.array(is.having({ head: is.string, ciphertext: is.string, wrap: is.nullable(is.string) })),
});

export const isMachineReply = is.having({
  team,
  sets: is.array(is.having({ set: is.matching(SET_NAME), head: is.string })),
});

import type { Command } from 'commander';

export const MOVING_IN_COMMANDS: ((program: Command) => void)[] = [];

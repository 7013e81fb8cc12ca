import type { Command } from 'commander';

export const UI_COMMANDS: ((program: Command) => void)[] = [];

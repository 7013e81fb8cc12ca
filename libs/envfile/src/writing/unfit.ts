import { SealpostError } from '@sealpost/protocol';

export function unfit(format: string, name: string, why: string): SealpostError {
  return new SealpostError(
    'format_unfit',
    `the ${format} format cannot carry ${name}: ${why}`,
    'use --format json, which carries any value',
  );
}

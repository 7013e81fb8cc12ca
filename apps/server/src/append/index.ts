// Takes a member's new entries: checks the sender, clock, quota and right of way, then stores them with their
// ciphertext and audit rows in one transaction.
export { AppendModule } from './append.module.ts';
export { AppendService } from './append.service.ts';

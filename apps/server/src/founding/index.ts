// Issues the setup token, and takes the first entry of a new team.
export { FoundingModule } from './founding.module.ts';
export { FoundingService } from './founding.service.ts';

// Holds a watcher's request until one of its sets changes.
export { ChangesModule } from './changes.module.ts';
export { ChangesService } from './changes.service.ts';

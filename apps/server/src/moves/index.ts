// Keeps an admin's signed notice that the team has moved, for other features to put in their replies.
export { MovesModule } from './moves.module.ts';
export { NoticeBoard } from './notice-board.ts';

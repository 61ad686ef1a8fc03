; The football supporter's domain: the facts and actions of Bui (2004), appendix C.
; The thesis publishes no probabilities, so these are ours. As there, the two teams' play is
; modelled through the actions of one, `team`. (in-play) stands for its no-penalty, no-freekick
; and no-kickoff. (close) is ours: a defender who is close tackles, and any other blocks.
; The numbers in the comments are what an event gives as its outcome.

(define (domain football)
  (:requirements :typing :negative-preconditions :conditional-effects :probabilistic-effects)
  (:types side difference)
  (:constants team oteam - side)
  (:predicates
    (ball-penaltyr ?s - side) (ball-hfield ?s - side) (ball-control ?s - side)
    (in-play) (close) (kickoff) (freekick ?s - side) (penalty ?s - side)
    (score ?d - difference) (next ?lower ?higher - difference) (leading ?d - difference))

  (:action long-shot
    :precondition (and (ball-control team) (ball-hfield oteam) (in-play))
    :effect (probabilistic
      ; 0: goal
      0.03 (and (not (ball-control team)) (ball-control oteam) (not (in-play)) (kickoff)
        (forall (?a ?b - difference)
          (when (and (score ?a) (next ?a ?b)) (and (not (score ?a)) (score ?b)))))
      ; 1: caught
      0.8 (and (not (ball-hfield oteam)) (ball-penaltyr oteam) (not (ball-control team))
        (ball-control oteam))
      ; 2: rebound
      0.17 (and)))

  (:action shot
    :precondition (and (ball-control team) (ball-penaltyr oteam) (in-play))
    :effect (probabilistic
      ; 0: goal
      0.33 (and (not (ball-penaltyr oteam)) (ball-hfield oteam) (not (ball-control team))
        (ball-control oteam) (not (in-play)) (kickoff)
        (forall (?a ?b - difference)
          (when (and (score ?a) (next ?a ?b)) (and (not (score ?a)) (score ?b)))))
      ; 1: caught
      0.57 (and (not (ball-control team)) (ball-control oteam))
      ; 2: rebound
      0.1 (and)))

  (:action pass-from-pr
    :precondition (and (ball-control team) (ball-penaltyr team) (in-play))
    :effect (probabilistic
      ; 0: forward
      0.85 (and (not (ball-penaltyr team)) (ball-hfield team))
      ; 1: lost
      0.15 (and (close) (not (ball-penaltyr team)) (ball-hfield team) (not (ball-control team))
        (ball-control oteam))))

  (:action kick-away-from-pr
    :precondition (and (ball-control team) (ball-penaltyr team) (in-play))
    :effect (probabilistic
      ; 0: kept
      0.3 (and (not (ball-penaltyr team)) (ball-hfield team))
      ; 1: lost
      0.7 (and (close) (not (ball-penaltyr team)) (ball-hfield oteam) (not (ball-control team))
        (ball-control oteam))))

  (:action pass-from-hf
    :precondition (and (ball-control team) (ball-hfield team) (in-play))
    :effect (probabilistic
      ; 0: forward
      0.65 (and (not (ball-hfield team)) (ball-hfield oteam))
      ; 1: kept
      0.15 (and)
      ; 2: lost
      0.16 (and (close) (not (ball-control team)) (ball-control oteam))
      ; 3: free kick
      0.04 (and (not (in-play)) (freekick team))))

  (:action pass-from-ohf
    :precondition (and (ball-control team) (ball-hfield oteam) (in-play))
    :effect (probabilistic
      ; 0: forward
      0.32 (and (not (ball-hfield oteam)) (ball-penaltyr oteam))
      ; 1: kept
      0.12 (and)
      ; 2: lost
      0.52 (and (close) (not (ball-control team)) (ball-control oteam))
      ; 3: free kick
      0.04 (and (not (in-play)) (freekick team))))

  (:action pass-from-opr
    :precondition (and (ball-control team) (ball-penaltyr oteam) (in-play))
    :effect (probabilistic
      ; 0: kept
      0.35 (and)
      ; 1: lost
      0.61 (and (close) (not (ball-control team)) (ball-control oteam))
      ; 2: penalty
      0.04 (and (not (in-play)) (penalty team))))

  (:action tackle-in-pr
    :precondition (and (ball-control oteam) (ball-penaltyr team) (in-play) (close))
    :effect (and (not (close)) (probabilistic
      ; 0: won
      0.62 (and (not (ball-control oteam)) (ball-control team))
      ; 1: beaten
      0.16 (and)
      ; 2: goal against
      0.16 (and (not (ball-penaltyr team)) (ball-hfield team) (not (ball-control oteam))
        (ball-control team) (not (in-play)) (kickoff)
        (forall (?a ?b - difference)
          (when (and (score ?b) (next ?a ?b)) (and (not (score ?b)) (score ?a)))))
      ; 3: penalty against
      0.06 (and (not (in-play)) (penalty oteam)))))

  (:action tackle-in-hf
    :precondition (and (ball-control oteam) (ball-hfield team) (in-play) (close))
    :effect (and (not (close)) (probabilistic
      ; 0: won
      0.62 (and (not (ball-control oteam)) (ball-control team))
      ; 1: beaten
      0.15 (and (not (ball-hfield team)) (ball-penaltyr team))
      ; 2: held up
      0.16 (and (close))
      ; 3: free kick against
      0.07 (and (not (in-play)) (freekick oteam)))))

  (:action tackle-in-ohf
    :precondition (and (ball-control oteam) (ball-hfield oteam) (in-play) (close))
    :effect (and (not (close)) (probabilistic
      ; 0: won
      0.25 (and (not (ball-control oteam)) (ball-control team))
      ; 1: beaten
      0.55 (and (not (ball-hfield oteam)) (ball-hfield team))
      ; 2: held up
      0.13 (and (close))
      ; 3: free kick against
      0.07 (and (not (in-play)) (freekick oteam)))))

  (:action tackle-in-opr
    :precondition (and (ball-control oteam) (ball-penaltyr oteam) (in-play) (close))
    :effect (and (not (close)) (probabilistic
      ; 0: won
      0.05 (and (not (ball-control oteam)) (ball-control team))
      ; 1: beaten
      0.88 (and (not (ball-penaltyr oteam)) (ball-hfield oteam))
      ; 2: free kick against
      0.07 (and (not (in-play)) (freekick oteam)))))

  (:action block-in-pr
    :precondition (and (ball-control oteam) (ball-penaltyr team) (in-play) (not (close)))
    :effect (probabilistic
      ; 0: won
      0.56 (and (not (ball-control oteam)) (ball-control team))
      ; 1: held up
      0.25 (and (close))
      ; 2: goal against
      0.15 (and (not (ball-penaltyr team)) (ball-hfield team) (not (ball-control oteam))
        (ball-control team) (not (in-play)) (kickoff)
        (forall (?a ?b - difference)
          (when (and (score ?b) (next ?a ?b)) (and (not (score ?b)) (score ?a)))))
      ; 3: free kick
      0.04 (and (not (ball-control oteam)) (ball-control team) (not (in-play)) (freekick team))))

  (:action block-in-hf
    :precondition (and (ball-control oteam) (ball-hfield team) (in-play) (not (close)))
    :effect (probabilistic
      ; 0: won
      0.6 (and (not (ball-hfield team)) (ball-penaltyr team) (not (ball-control oteam))
        (ball-control team))
      ; 1: beaten
      0.17 (and (not (ball-hfield team)) (ball-penaltyr team))
      ; 2: held up
      0.21 (and (close))
      ; 3: goal against
      0.02 (and (not (ball-control oteam)) (ball-control team) (not (in-play)) (kickoff)
        (forall (?a ?b - difference)
          (when (and (score ?b) (next ?a ?b)) (and (not (score ?b)) (score ?a)))))))

  (:action block-in-ohf
    :precondition (and (ball-control oteam) (ball-hfield oteam) (in-play) (not (close)))
    :effect (probabilistic
      ; 0: won
      0.17 (and (not (ball-control oteam)) (ball-control team))
      ; 1: beaten
      0.5 (and (not (ball-hfield oteam)) (ball-hfield team))
      ; 2: held up
      0.33 (and (close))))

  (:action block-in-opr
    :precondition (and (ball-control oteam) (ball-penaltyr oteam) (in-play) (not (close)))
    :effect (probabilistic
      ; 0: won
      0.3 (and (not (ball-penaltyr oteam)) (ball-hfield team) (not (ball-control oteam))
        (ball-control team))
      ; 1: beaten
      0.7 (and (not (ball-penaltyr oteam)) (ball-hfield oteam))))

  (:action defend-penalty
    :precondition (and (ball-control oteam) (ball-penaltyr team) (penalty oteam))
    :effect (and (not (penalty oteam)) (probabilistic
      ; 0: saved
      0.25 (and (not (ball-control oteam)) (ball-control team) (in-play))
      ; 1: goal against
      0.75 (and (not (ball-penaltyr team)) (ball-hfield team) (not (ball-control oteam))
        (ball-control team) (kickoff)
        (forall (?a ?b - difference)
          (when (and (score ?b) (next ?a ?b)) (and (not (score ?b)) (score ?a))))))))

  (:action defend-freekick-in-hf
    :precondition (and (ball-control oteam) (ball-hfield team) (freekick oteam))
    :effect (and (not (freekick oteam)) (probabilistic
      ; 0: won
      0.6 (and (not (ball-hfield team)) (ball-penaltyr team) (not (ball-control oteam))
        (ball-control team) (in-play))
      ; 1: beaten
      0.34 (and (not (ball-hfield team)) (ball-penaltyr team) (in-play))
      ; 2: goal against
      0.06 (and (not (ball-control oteam)) (ball-control team) (kickoff)
        (forall (?a ?b - difference)
          (when (and (score ?b) (next ?a ?b)) (and (not (score ?b)) (score ?a))))))))

  (:action defend-freekick-in-ohf
    :precondition (and (ball-control oteam) (ball-hfield oteam) (freekick oteam))
    :effect (and (not (freekick oteam)) (probabilistic
      ; 0: won
      0.3 (and (not (ball-hfield oteam)) (ball-hfield team) (not (ball-control oteam))
        (ball-control team) (in-play))
      ; 1: beaten
      0.66 (and (not (ball-hfield oteam)) (ball-hfield team) (in-play))
      ; 2: beaten far
      0.04 (and (not (ball-hfield oteam)) (ball-penaltyr team) (in-play)))))

  (:action defend-freekick-in-opr
    :precondition (and (ball-control oteam) (ball-penaltyr oteam) (freekick oteam))
    :effect (and (not (freekick oteam)) (probabilistic
      ; 0: won
      0.3 (and (not (ball-penaltyr oteam)) (ball-hfield oteam) (not (ball-control oteam))
        (ball-control team) (in-play))
      ; 1: beaten
      0.7 (and (not (ball-penaltyr oteam)) (ball-hfield oteam) (in-play)))))

  (:action take-penalty
    :precondition (and (ball-control team) (ball-penaltyr oteam) (penalty team))
    :effect (and (not (penalty team)) (probabilistic
      ; 0: goal
      0.75 (and (not (ball-penaltyr oteam)) (ball-hfield oteam) (not (ball-control team))
        (ball-control oteam) (kickoff)
        (forall (?a ?b - difference)
          (when (and (score ?a) (next ?a ?b)) (and (not (score ?a)) (score ?b)))))
      ; 1: saved
      0.25 (and (not (ball-control team)) (ball-control oteam) (in-play)))))

  (:action take-freekick-in-hf
    :precondition (and (ball-control team) (ball-hfield team) (freekick team))
    :effect (and (not (freekick team)) (probabilistic
      ; 0: forward
      0.66 (and (not (ball-hfield team)) (ball-hfield oteam) (in-play))
      ; 1: lost
      0.3 (and (close) (not (ball-hfield team)) (ball-hfield oteam) (not (ball-control team))
        (ball-control oteam) (in-play))
      ; 2: all the way to their penalty area
      0.04 (and (not (ball-hfield team)) (ball-penaltyr oteam) (in-play)))))

  (:action take-freekick-in-ohf
    :precondition (and (ball-control team) (ball-hfield oteam) (freekick team))
    :effect (and (not (freekick team)) (probabilistic
      ; 0: goal
      0.06 (and (not (ball-control team)) (ball-control oteam) (kickoff)
        (forall (?a ?b - difference)
          (when (and (score ?a) (next ?a ?b)) (and (not (score ?a)) (score ?b)))))
      ; 1: forward
      0.34 (and (not (ball-hfield oteam)) (ball-penaltyr oteam) (in-play))
      ; 2: lost
      0.6 (and (close) (not (ball-hfield oteam)) (ball-penaltyr oteam) (not (ball-control team))
        (ball-control oteam) (in-play)))))

  (:action take-freekick-in-pr
    :precondition (and (ball-control team) (ball-penaltyr team) (freekick team))
    :effect (and (not (freekick team)) (probabilistic
      ; 0: forward
      0.7 (and (not (ball-penaltyr team)) (ball-hfield team) (in-play))
      ; 1: lost
      0.3 (and (close) (not (ball-penaltyr team)) (ball-hfield team) (not (ball-control team))
        (ball-control oteam) (in-play)))))

  (:action re-kickoff
    :precondition (kickoff)
    :effect (and (not (kickoff)) (in-play)))
)

(define (problem match)
  (:domain football)
  (:objects
    minus-ten minus-nine minus-eight minus-seven minus-six minus-five minus-four minus-three
    minus-two minus-one zero one two three four five six seven eight nine ten - difference)
  (:init
    (kickoff) (ball-control team) (ball-hfield team) (score zero)
    (next minus-ten minus-nine) (next minus-nine minus-eight) (next minus-eight minus-seven)
    (next minus-seven minus-six) (next minus-six minus-five) (next minus-five minus-four)
    (next minus-four minus-three) (next minus-three minus-two) (next minus-two minus-one)
    (next minus-one zero) (next zero one) (next one two) (next two three) (next three four)
    (next four five) (next five six) (next six seven) (next seven eight) (next eight nine)
    (next nine ten)
    (leading one) (leading two) (leading three) (leading four) (leading five) (leading six)
    (leading seven) (leading eight) (leading nine) (leading ten))
  (:goal (exists (?d - difference) (and (score ?d) (leading ?d)))))

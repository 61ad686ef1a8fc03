(define (domain house)
  (:requirements :negative-preconditions :probabilistic-effects)
  (:predicates (car-at-home) (car-at-shop) (asked) (bread-in-car) (bread-in-fridge))
  (:action go-shopping
    :precondition (car-at-home)
    :effect (and (not (car-at-home)) (car-at-shop) (not (asked))))
  (:action buy-food
    :precondition (and (car-at-shop) (not (asked)))
    :effect (and (asked) (probabilistic 0.4 (bread-in-car))))  ; the rest, outcome 1: sold out
  (:action go-home
    :precondition (car-at-shop)
    :effect (and (not (car-at-shop)) (car-at-home)))
  (:action unload-food
    :precondition (and (car-at-home) (bread-in-car))
    :effect (and (not (bread-in-car)) (bread-in-fridge)))
  (:action eat-his-bread
    :precondition (bread-in-fridge)
    :effect (not (bread-in-fridge)))
  (:action go-working
    :precondition (and (car-at-home) (not (bread-in-car)))
    :effect (probabilistic 0.1 (not (car-at-home)))))  ; now and then, the car stays away

(define (problem dinner)
  (:domain house)
  (:init (car-at-home))
  (:goal (bread-in-fridge)))
